// What the server sends and takes. page/studio.py, page/project.py, page/viewer.py and page/declared.py are the other side.

type Value = string | boolean | string[];
type Values = Record<string, Value>;

interface Step {
  kind: string;
  value: string;
  options: Values;
  on: boolean;
  name: string;
  preset: string;
}
interface Project {
  steps: Step[];
  reading: Values;
  encoding: Values;
}
interface StepFacts {
  foreign: string[];
  measures: boolean;
  preset: Values;
  opens?: boolean;
  shots?: number[] | null;
  error?: string;
}
interface Clip {
  path: string;
  name: string;
  folder: string;
  size: [number, number];
  rate: number;
  still: boolean;
  sound: boolean;
  last: number;
  shots: number[];
  names: string[];
}
interface Task {
  number: number;
  running: boolean;
  title?: string;
  stage?: string;
  share?: number | null;
  message?: string;
  notices?: string[];
  failed?: boolean;
  download?: string | null;
}
interface Status {
  revision: number;
  task: Task;
  clip: Clip | null;
  project?: Project;
  steps?: StepFacts[];
  seconds?: number;
  canUndo?: boolean;
  canRedo?: boolean;
  analysing?: number | null;
  analyses?: number;
  following?: { spans: [number, number][]; running: boolean } | null;
  files?: { changes: number; last: string };
  trouble?: string | null;
}
interface Declared {
  name: string;
  label: string;
  help: string;
  kind: string;
  unit: string | null;
  initial: Value;
  range: [number, number] | null;
  /** Each with its title. */
  choices: Record<string, string> | null;
  /** What stands in the control while it has no value. */
  blank: string;
  repeats: boolean;
  panel: string;
}
interface About extends Record<"controls" | "scope" | "tracking" | "reading" | "operation" | "encoding", Declared[]> {
  mattes: string[];
  lutSuffixes: string[];
  hues: Record<string, [number, number, number]>;
  hueBand: [number, number];
  lamp: string[];
  lampFlatness: number;
  uploadLimit: number;
  folders: string[];
  sample: string;
}
type Layer = "before" | "after" | "matte";
interface FrameRequest {
  project: Project;
  seconds: number;
  side: number;
  layers: Layer[];
  matte?: Values;
  matte_after?: number;
  draft?: boolean;
  playing?: boolean;
  small?: boolean;
  slack_seconds?: number;
  alone?: boolean;
}
interface Frame {
  width: number;
  height: number;
  seconds: number;
  next: number | null;
  settled: boolean;
  analysed: boolean;
  notices: string[];
  images: ImageData[];
}
interface Listing {
  path: string;
  parent: string | null;
  entries: { name: string; path: string; kinds: string[] }[];
  more: number;
}
interface TabState {
  clip?: string | undefined;
  revision?: number;
}

/** One matte of a selection, and how it joins all that come before it. */
interface Part {
  join: "and" | "or";
  not: boolean;
  term: string;
}
interface Selected {
  parts: Part[];
  inverted: boolean;
}
/** Something to drag. Its place is in shares of its surface. */
interface Handle {
  x: number;
  y: number;
  label: string;
  className?: string;
  colour?: string;
  moved(x: number, y: number, draft: boolean): void;
  remove?(): void;
}

/** A control's way to its value. Without a value it goes back to the initial one. */
interface Binding {
  get(): Value | undefined;
  initial(): Value;
  set(value: Value | undefined, draft?: boolean): void;
}
interface Widget {
  element: HTMLElement;
  refresh(): void;
}
