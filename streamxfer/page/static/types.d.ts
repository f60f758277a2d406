// What the server sends and takes. page/studio.py, page/project.py, page/viewer.py and page/declared.py are the other side.

type Value = string | boolean | string[];
type Values = Record<string, Value>;

interface Step {
  kind: string;
  value: string;
  options: Values;
  on: boolean;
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
  error?: string;
}
interface Clip {
  path: string;
  name: string;
  folder: string;
  size: [number, number];
  rate: number;
  still: boolean;
  last: number;
  shots: number[];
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
  choices: string[] | null;
  repeats: boolean;
  panel: string;
}
interface About extends Record<"controls" | "scope" | "tracking" | "reading" | "operation" | "encoding", Declared[]> {
  mattes: string[];
  lutSuffixes: string[];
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
  draft?: boolean;
  slack_seconds?: number;
  alone?: boolean;
}
interface Frame {
  width: number;
  height: number;
  seconds: number;
  next: number | null;
  settled: boolean;
  notices: string[];
  images: ImageData[];
}
interface Listing {
  path: string;
  parent: string | null;
  entries: { name: string; path: string; kinds: string[] }[];
  more: number;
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
