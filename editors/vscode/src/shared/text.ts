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

/** Breaks text at spaces into lines of at most `width` characters. A longer word gets its own line. */
export function wrap(text: string, width: number): string[] {
  const lines: string[] = [];
  for (const word of text.split(" ")) {
    const last = lines.at(-1);
    if (last !== undefined && last.length + 1 + word.length <= width) {
      lines[lines.length - 1] = `${last} ${word}`;
    } else {
      lines.push(word);
    }
  }
  return lines;
}

/** Capitalises the first word, unless it is a file's name or other code. */
export function capitalized(text: string): string {
  return text.replace(/^[a-z](?=[a-z]* )/, (letter) => letter.toUpperCase());
}
