// Written by tools/make_message_types.py. Do not edit.

/** The reader's choices of what to draw, and how. */
export interface Drawing {
  figures?: string[];
  colour?: string;
  layout?: string;
  measure?: string;
  faint?: boolean;
  sides?: [string, string] | null;
  agent?: number | null;
  step?: number;
}

/** What the browser sends. */
export interface ViewRequest extends Drawing {
  link?: string;
  pin?: string | null;
  edits?: [string, string | number | null][];
  remembered?: Record<string, string>;
  find?: string | null;
  have?: Record<string, string>;
}

/** The values of a menu, each with its label. */
export interface Menu {
  choices: [string, string][];
  value?: string;
}

/** What the controls show. */
export interface ControlValues {
  values: Record<string, string>;
  words: Record<string, string>;
  shown: string[];
  means: [number, number, number][];
  corners: [number, number, number][];
}

/** A run in words. */
export interface Summary {
  steps: number;
  outcome: string;
  subject: string;
  differences: string[] | null;
  pinnedOutcome: string | null;
}

/** The agents that are drawn one by one, which are a sample if there are many. */
export interface Agents {
  count: number;
  shown: number[];
  names: string[];
  traits: number[][] | null;
  signed: boolean;
  bins: number;
  firstAnswer: number | null;
}

/** An event of the scenario, and the drawn agents that it acted on. */
export interface EventEntry {
  event: Record<string, any>;
  text: string;
  chosen: number[];
}

/** Neighbours whom the rule treats alike. A member is a name, a sign and an opinion. */
export interface Heard {
  symbol: string;
  label: string;
  count: number;
  members: [string, number, number][];
}

/** One part of a move. */
export interface Term {
  label: string;
  formula: string;
  value: number;
}

/** Why an agent moves at one step. */
export interface Move {
  circles: Heard[];
  terms: Term[];
}

/** The selected agent, and some of its moves from the step `first` on. */
export interface Explained {
  agent: number;
  name: string;
  traits: string;
  opinions: number[];
  first: number;
  moves: Move[];
}

/** The page's data but for its figures. Opinions are thousandths, with a row for each step. */
export interface Parts {
  controls?: ControlValues;
  menus?: Record<string, Menu>;
  viewMenus?: Record<string, Menu>;
  summary?: Summary;
  agents?: Agents;
  opinions?: number[][];
  pinnedOpinions?: number[][];
  faintOpinions?: number[][];
  ties?: number[][];
  events?: EventEntry[];
  explained?: Explained;
}

/** The answer. It holds only the parts and figures whose keys differ from the browser's. */
export interface View {
  link: string;
  pin: string | null;
  remembered: Record<string, string>;
  agent: number | null;
  problems: string[];
  remarks: string[];
  failure: string | null;
  holdsUploads: boolean;
  keys: Record<string, string>;
  parts: Parts;
  figures: Record<string, Record<string, any>>;
}

/** One fact about the network. */
export interface Metric {
  term: string;
  label: string;
  text: string;
}

/** What takes longer, and is asked for once the controls rest. */
export interface SlowView {
  figures: Record<string, Record<string, any>>;
  metrics: Metric[] | null;
}
