// Figures and times as the rest of the page words them. A time is in minutes since 1970, on the plant's clock.

const DAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" ");
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

export function amount(value) {
  if (value === null || value === undefined) return "–";
  if (value > 0.99 && value < 1)
    return String(Number(value.toFixed(Math.min(15, 2 - Math.floor(Math.log10(1 - value))))));
  return Math.abs(value) >= 1000 ? Math.round(value).toLocaleString("en") : String(Number(value.toPrecision(4)));
}

export function counted(count, noun) {
  return `${amount(count)} ${noun}${count === 1 ? "" : "s"}`;
}

export function capital(text) {
  return text[0].toUpperCase() + text.slice(1);
}

/** `year` is the one that goes without saying. */
export function day(minutes, { year }) {
  const time = new Date(minutes * 60_000);
  const other = time.getUTCFullYear() === year ? "" : ` ${time.getUTCFullYear()}`;
  return `${DAYS[time.getUTCDay()]} ${time.getUTCDate()} ${MONTHS[time.getUTCMonth()]}${other}`;
}

export function isoDay(minutes) {
  return new Date(minutes * 60_000).toISOString().slice(0, 10);
}

/** As an input of a time takes it. */
export function isoMinute(minutes) {
  return new Date(minutes * 60_000).toISOString().slice(0, 16);
}

export function minutesOf(text) {
  return Date.parse(`${text.replace(" ", "T")}Z`) / 60_000;
}

export function moment(minutes, schedule) {
  if (!schedule.hasClock) return `period ${amount(minutes)}`;
  return `${day(minutes, schedule)}, ${new Date(minutes * 60_000).toISOString().slice(11, 16)}`;
}

/** What comes at midnight is told by the day that this ends, as it was most likely given. */
export function arrival(minutes, schedule) {
  return minutes % 1440 ? moment(minutes, schedule) : day(minutes - 1, schedule);
}

export function span({ start, end }, schedule) {
  const isOneDay = schedule.hasClock && Math.floor(start / 1440) === Math.floor(end / 1440);
  return `${moment(start, schedule)} to ${moment(end, schedule).slice(isOneDay ? -5 : 0)}`;
}

export function lateBy(minutes, hasClock) {
  if (!hasClock) return counted(minutes, "period");
  if (minutes < 60) return `${Math.ceil(minutes)} min`;
  return minutes < 2880
    ? `${amount(Math.round(minutes / 6) / 10)} h`
    : `${amount(Math.round(minutes / 144) / 10)} days`;
}
