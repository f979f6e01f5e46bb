// A row of the Races view. All its text is made inert here.
import * as vscode from "vscode";
import type { Location } from "vscode-languageclient";
import type { Target } from "../shared/protocol.ts";
import { inert, wrap } from "../shared/text.ts";

/** About what fits into a side bar of the default width, in characters. */
const PARAGRAPH_WIDTH = 32;
const INDENT_WIDTH = 2;

interface Content {
  label: string;
  description?: string;
  /** The default is the label and the description, which a narrow view cuts off. */
  tooltip?: string;
  icon?: vscode.ThemeIcon;
  /** Where a click leads. */
  location?: Location | null;
  command?: vscode.Command;
  /** Unique in the view. A row that has one stays open or closed when the list changes. */
  id?: string;
  /** Called when the row is opened, so that a long list costs only what is looked at. */
  children?: () => Row[] | Promise<Row[]>;
  expanded?: boolean;
  /** The id of the race that the row belongs to. */
  race?: string;
  /** Chooses the row's menu entries in package.json. */
  menu?: string;
}

/** The argument of `racelens.openRow`. `race` is given if it has a witness. */
export interface Destination {
  location: Location;
  race?: string;
}

/** Menus pass the row to their command, which reads it as a `Target`. */
export class Row extends vscode.TreeItem implements Target {
  readonly race: string | undefined;
  readonly children: Content["children"];

  constructor({ label, description = "", tooltip, location, children, ...content }: Content) {
    const { None, Collapsed, Expanded } = vscode.TreeItemCollapsibleState;
    super(inert(label), children ? (content.expanded ? Expanded : Collapsed) : None);
    this.description = inert(description);
    this.tooltip = inert(tooltip ?? (description === "" ? label : `${label}: ${description}`));
    this.iconPath = content.icon;
    const race = content.menu && content.race;
    this.command = location
      ? { command: "racelens.openRow", title: "Open", arguments: [{ location, race }] }
      : content.command;
    this.id = content.id;
    this.contextValue = content.menu;
    this.race = content.race;
    this.children = children;
  }
}

export function icon(name: string, severity?: "Error" | "Warning" | "Info"): vscode.ThemeIcon {
  const color = severity && new vscode.ThemeColor(`problems${severity}Icon.foreground`);
  return new vscode.ThemeIcon(name, color);
}

/** A tree cuts long rows off and cannot wrap them, so text that must be read takes several. */
export function paragraph(text: string, mark: vscode.ThemeIcon, depth: number): Row[] {
  return wrap(text, PARAGRAPH_WIDTH - depth * INDENT_WIDTH).map(
    (label, index) => new Row({ label, tooltip: text, icon: index === 0 ? mark : icon("blank") }),
  );
}
