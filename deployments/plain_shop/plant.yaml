# For `plantplan compile`. Only a shop with no shifts or changeovers, planned for its makespan, gets the tabu search.
shop: {start: "2026-11-02 06:00", objectives: [makespan]}
