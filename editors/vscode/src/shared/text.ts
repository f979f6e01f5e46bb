/**
 * Keeps text from being read as markup where VS Code takes a plain string: notifications turn
 * `[label](command:…)` into a link, and status items, lenses and pickers turn `$(name)` into an icon.
 * Links have no escape, so an invisible word joiner breaks up both.
 */
export function inert(text: string): string {
  return text.replaceAll(/(?<=[$\]])\(/g, "\u2060(");
}

/** "1 race", "4,210 steps". */
export function count(amount: number, noun: string): string {
  return `${amount.toLocaleString("en")} ${noun}${amount === 1 ? "" : "s"}`;
}
