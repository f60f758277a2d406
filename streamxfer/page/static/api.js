// Requests to the server.

const token = new URLSearchParams(location.search).get("token") ?? "";

/** The status is LOST if there is no answer, or if the server has been restarted and refuses the token. */
export const [LOST, EXISTS, OUTDATED] = [0, 409, 412];

class Refusal extends Error {
  /**
   * @param {string} message
   * @param {number} status
   * @param {string[]} [choices] if a model or a library is missing: the ways on
   */
  constructor(message, status, choices) {
    super(message);
    this.status = status;
    this.choices = choices;
  }
}

/** @type {(error: unknown, status: number) => boolean} */
export const isRefusal = (error, status) => error instanceof Refusal && error.status === status;
/** @param {unknown} error */
export const choicesOf = (error) => (error instanceof Refusal ? error.choices : undefined);

/**
 * @param {string} name
 * @param {object} [given]
 */
export async function request(name, given = {}) {
  const query = new URLSearchParams(given instanceof File ? { token, name: given.name } : { token });
  const body = given instanceof File ? given : JSON.stringify(given);
  const response = await fetch(`/api/${name}?${query}`, { method: "POST", body }).catch(() => null);
  if (response?.ok) return response;
  const answer = await response?.json().catch(() => null);
  throw new Refusal(
    answer?.error ?? "the server does not answer; start it again",
    answer ? (response?.status ?? LOST) : LOST,
    answer?.choices,
  );
}

/**
 * @template T
 * @param {string} name
 * @param {object} [given]
 * @returns {Promise<T>}
 */
export const call = async (name, given) => (await request(name, given)).json();

/**
 * @param {"frame" | "reference"} name
 * @param {{view: FrameRequest, seen: TabState} | {path: string}} given
 * @returns {Promise<Frame>}
 */
export async function pictures(name, given) {
  const response = await request(name, given);
  const frame = JSON.parse(response.headers.get("x-frame") ?? "");
  const bytes = await response.arrayBuffer();
  const size = 4 * frame.width * frame.height;
  const images = Array.from(
    { length: bytes.byteLength / size },
    (_, n) => new ImageData(new Uint8ClampedArray(bytes, n * size, size), frame.width),
  );
  return { ...frame, images };
}

/** @type {About} */
export const about = await call("about");

/**
 * @param {File} file
 * @returns {Promise<string>} where the server has put it
 */
export async function upload(file) {
  if (file.size > about.uploadLimit) {
    throw new Refusal(
      `${file.name}: it is over the limit of ${about.uploadLimit >> 20} MB; choose it from a folder instead`,
      413,
    );
  }
  return (await call("upload", file)).path;
}
