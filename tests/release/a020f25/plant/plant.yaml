# The invented plant of all releases, with a shop, a calendar and work under way.
name: Release plant
timezone: Europe/Berlin
holidays: DE
failures: {observed_from: 2026-01-05, observed_to: 2026-02-02}
shop: {start: "2026-02-02 06:00", objectives: [cost, makespan], changeover_cost: 6}
lines: {horizon_hours: 100, mission_hours: 8, budget: 900, weights: {cost: 2}}
buffers: {parts: 500, replications: 4, front_points: 4, weights: {throughput: 2}, search: {sample: 10000}}
cells: {machine_move_cost: 7, tool_move_cost: 3, gamma: 1}
sequencing: {launch_minutes: 4, stoppage_cost: 10}
scheduling: {start: "2026-02-02 06:00", period_minutes: 60, machine: Lathe, horizon: 9, weights: {cost: 2}}
redundancy: {max_components: 2, weights: {reliability: 2}}
tables:
  downtime:
    file: stops.csv
    columns: {machine: Asset, failed_at: From, repaired_at: To}
    where: {Type: Breakdown}
