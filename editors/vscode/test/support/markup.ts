/** Markdown, HTML, a command link and an icon. It is also a valid name for a file. */
export const MARKUP = "**b**<img src=x>[go](command:undo)$(bug)";
