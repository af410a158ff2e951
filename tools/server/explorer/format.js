/**
 * @param {number} value
 * @param {number} digits significant ones
 */
export function figure(value, digits = 3) {
  if (value === 0) return "0";
  if (value < 1e-4) return value.toExponential(digits - 1);
  return value >= 10 ** digits ? value.toFixed(0) : value.toPrecision(digits);
}

/**
 * Rounds outwards, so that the interval shown still holds.
 * @param {import("./api.js").Estimate} estimate
 */
export function interval({ lower, upper }) {
  /** @type {(value: number, round: (scaled: number) => number) => string} */
  const bound = (value, round) => {
    if (value < 1e-300) return round === Math.ceil && value > 0 ? "1e-300" : "0";
    const unit = 10 ** Math.min(0, Math.floor(Math.log10(value)) - 3);
    return figure(round(value / unit) * unit, 4);
  };
  return `${bound(lower, Math.floor)} to ${bound(upper, Math.ceil)}`;
}

/** @param {number} share */
export function percent(share) {
  if (share < 0.001) return "<0.1%";
  return `${(100 * share).toFixed(share < 0.0995 ? 1 : 0)}%`;
}

/**
 * @param {number} number
 * @param {string} noun
 */
export function count(number, noun) {
  return `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
}

/**
 * A round number at or above `value` whose half is round too.
 * @param {number} value
 */
export function axisEnd(value) {
  if (value < 1e-300) return 1;
  const unit = 10 ** Math.floor(Math.log10(value));
  return unit * ([1, 1.2, 1.6, 2, 3, 4, 5, 6, 8].find((step) => step * unit >= value) || 10);
}

/** @param {number} level */
export function axisLabel(level) {
  return level > 0 && level < 1e-4
    ? Number(level.toPrecision(2)).toExponential()
    : String(Number(level.toPrecision(2)));
}
