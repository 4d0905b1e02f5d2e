// Serves a JavaScript sketch to sparsecheck, in protocol 2. Copy this file beside your adapter.
import { inspect } from "node:util";

// Standard output carries the protocol and nothing else.
console.log = console.info = console.debug = console.error;

/** For an adapter to throw when its server or device is at fault. The verdict is then `error`. */
export class Unavailable extends Error {}
class Mistake extends Error {}

const PAIRED = ["merge", "difference", "jaccard", "intersection", "without"];
const BATCHED = ["add", "update", "contains", "query"];
const ANSWER_LITTLE = new Set(["add", "update", "remove", "add_many", "update_many"]);

/**
 * `make(params)` returns an object with the listed `methods`, and perhaps `close`. Each may return a promise.
 * `paired` names further methods whose argument is another object.
 */
export async function serve({ methods, params = [], make, paired = [] }) {
  const takesAnother = new Set([...PAIRED, ...paired]);
  const loops = BATCHED.filter((name) => methods.includes(name) && !methods.includes(`${name}_many`));
  const looped = new Map(loops.map((name) => [`${name}_many`, name]));
  // For each number its object, and then those that a merge or a load has replaced.
  const held = [];

  async function close(number) {
    const objects = new Set(held[number]);
    held[number] = [];
    for (const object of objects) {
      if (object.close && !held.some((others) => others.includes(object))) await object.close();
    }
  }

  async function build(number, given) {
    const object = await make(given);
    const missing = methods.find((name) => name !== "close" && typeof object?.[name] !== "function");
    if (missing) throw new Mistake(`it lists ${missing}, and the object from make() has no such method`);
    held[number] = [object];
  }

  // These work in place, or return the new object.
  async function replace(number, pending) {
    const result = await pending;
    if (result?.[methods[0]] && result !== held[number][0]) held[number].unshift(result);
  }

  function play(number, method, args) {
    if (method === "new") return build(number, args[0]);
    if (method === "close") return close(number);
    const object = held[number][0];
    if (looped.has(method)) return loop(object, looped.get(method), args);
    if (takesAnother.has(method)) args = [held[args[0]][0]];
    if (method === "loads") return replace(number, object.loads(untagged(args[0])));
    return method === "merge" ? replace(number, object.merge(...args)) : object[method](...args);
  }

  // A JavaScript number holds whole numbers of up to 53 bits.
  const greeting = { methods: [...new Set([...methods, "close"])], loops: [...looped.keys()], params };
  process.stdout.write(JSON.stringify({ protocol: 2, ...greeting, bits: 53 }) + "\n");
  for await (const steps of requests(process.stdin)) {
    const reply = new Reply();
    for (const [number, method, ...args] of steps) {
      try {
        const value = play(number, method, args);
        reply.add(method, value?.then ? await value : value);
      } catch (error) {
        reply.fail(error);
      }
    }
    reply.send(process.stdout);
  }
  for (const number of held.keys()) await close(number);
  process.exit();
}

// A batch by single calls. It becomes a promise only once a call gives one, since awaiting is slow.
function loop(object, method, [keys, weights]) {
  const [call, answers] = [object[method], new Array(keys.length)];
  for (let row = 0; row < keys.length; row++) {
    const answer = weights ? call.call(object, keys[row], weights[row]) : call.call(object, keys[row]);
    if (typeof answer === "object" && answer?.then) return awaiting(row, answer);
    answers[row] = answer;
  }
  return answers;

  async function awaiting(row, answer) {
    answers[row] = await answer;
    while (++row < keys.length) answers[row] = await call.call(object, keys[row], ...(weights ? [weights[row]] : []));
    return answers;
  }
}

async function* requests(input) {
  const chunks = input[Symbol.asyncIterator]();
  let rest = Buffer.alloc(0);

  async function more() {
    rest = (await chunks.next()).value;
    return rest !== undefined;
  }

  async function line() {
    const parts = [];
    while (!rest.includes("\n")) {
      parts.push(rest);
      if (!(await more())) return null;
    }
    const end = rest.indexOf("\n");
    parts.push(rest.subarray(0, end));
    rest = rest.subarray(end + 1);
    return Buffer.concat(parts).toString();
  }

  async function bytes(size) {
    const data = Buffer.allocUnsafeSlow(size);
    for (let filled = 0; filled < size; ) {
      if (!rest.length) await more();
      const copied = rest.copy(data, filled);
      [filled, rest] = [filled + copied, rest.subarray(copied)];
    }
    return data;
  }

  for (let text; (text = await line()) !== null; ) {
    const { steps, blocks } = JSON.parse(text);
    for (const block of blocks) {
      const holder = block.at.slice(0, -1).reduce((value, place) => value[place], steps);
      const data = await bytes(block.size);
      holder[block.at.at(-1)] = steps[block.at[0]][1] === "loads" ? data : keysIn(block, data);
    }
    yield steps;
  }
}

// A batch is a plain array of the keys that a single call would be given. Bytes are hexadecimal text.
function keysIn({ type, size, lengths }, data) {
  if (type === "bytes") {
    let start = 0;
    return lengths?.map((length) => data.toString("hex", start, (start += length))) ?? data.toString("hex");
  }
  const view = new DataView(data.buffer);
  const numbers = new Array(size / 8);
  for (let row = 0, at = 0; at < size; row++, at += 8) {
    if (type === "float64") numbers[row] = view.getFloat64(at, true);
    else numbers[row] = view.getInt32(at + 4, true) * 2 ** 32 + view.getUint32(at, true);
  }
  return numbers;
}

// Each answer is written down at once, since a later step may change it.
class Reply {
  values = [];
  blocks = [];
  data = [];
  failures = [];

  add(method, value) {
    const rows = Array.isArray(value) || ArrayBuffer.isView(value) ? value : null;
    const bytes = method === "contains_many" && rows && truths(rows);
    if (ANSWER_LITTLE.has(method) && typeof value === "object") this.values.push("null");
    else if (method === "dumps" && value instanceof Uint8Array) this.block("bytes", new Uint8Array(value));
    else if (method === "dumps") this.values.push(JSON.stringify(value, tagged) ?? "null");
    else if (bytes) this.block("bool", bytes);
    else if (method === "query_many" && rows?.every((row) => typeof row === "number")) this.numbers(rows);
    else this.values.push(json(ArrayBuffer.isView(value) ? Array.from(value) : value));
  }

  numbers(rows) {
    if (!rows.every(Number.isSafeInteger)) return this.block("float64", new Float64Array(rows));
    const halves = new Int32Array(2 * rows.length);
    for (let row = 0; row < rows.length; row++) {
      halves[2 * row] = rows[row];
      halves[2 * row + 1] = Math.floor(rows[row] / 2 ** 32);
    }
    this.block("int64", halves);
  }

  block(type, array) {
    this.blocks.push({ at: [this.values.length], type, size: array.byteLength });
    this.data.push(new Uint8Array(array.buffer));
    this.values.push("null");
  }

  fail(error) {
    const sort = error instanceof Unavailable ? "unavailable" : error instanceof Mistake ? "mistake" : "error";
    const stack = error instanceof Error ? inspect(error) : "";
    const headline = error instanceof Error ? String(error) : inspect(error, { breakLength: Infinity });
    const text = stack.startsWith(headline) ? stack : `${headline}\n${stack}`;
    this.failures.push({ step: this.values.length, [sort]: sort === "error" ? text : error.message });
    this.values.push("null");
  }

  send(output) {
    const others = `"blocks":${JSON.stringify(this.blocks)},"failures":${JSON.stringify(this.failures)}`;
    output.write(`{"values":[${this.values}],${others}}\n`);
    for (const data of this.data) output.write(data);
  }
}

// One byte a row, or null if a row is no truth value.
function truths(rows) {
  const bytes = new Uint8Array(rows.length);
  for (let row = 0; row < rows.length; row++) {
    if (rows[row] === true || rows[row] === 1) bytes[row] = 1;
    else if (rows[row] !== false && rows[row] !== 0) return null;
  }
  return bytes;
}

// An answer as Python would give it. JSON.stringify would drop a Set, refuse a BigInt and make Infinity null.
function json(value) {
  if (typeof value === "number" || typeof value === "bigint") return String(value);
  if (typeof value !== "object" || value === null) return JSON.stringify(value) ?? "null";
  if (value instanceof Uint8Array) return `"${Buffer.from(value).toString("hex")}"`;
  if (value[Symbol.iterator] && !(value instanceof Map)) return `[${Array.from(value, json)}]`;
  if (value.toJSON && !(value instanceof Map)) return json(value.toJSON());
  const name = (key) => (key instanceof Uint8Array ? json(key) : JSON.stringify(String(key)));
  const entries = value instanceof Map ? [...value] : Object.entries(value);
  return `{${entries.map(([key, item]) => `${name(key)}:${json(item)}`)}}`;
}

// A dump must come back as it was, so what JSON lacks travels as {"$js": type, "value": …}.
function tagged(key, plain) {
  const value = this[key];
  const tag = ($js, contents) => ({ $js, value: contents });
  if (typeof value === "bigint") return tag("BigInt", String(value));
  if (Object.is(value, -0)) return tag("Number", "-0");
  if (typeof value === "number" && !Number.isFinite(value)) return tag("Number", String(value));
  if (value instanceof Set) return tag("Set", [...value]);
  if (value instanceof Map) return tag("Map", [...value]);
  if (value instanceof ArrayBuffer) return tag("ArrayBuffer", Buffer.from(value).toString("base64"));
  if (ArrayBuffer.isView(value)) {
    const type = Buffer.isBuffer(value) ? "Buffer" : value[Symbol.toStringTag];
    return tag(type, Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString("base64"));
  }
  return plain?.$js === undefined ? plain : tag("Object", Object.entries(plain));
}

function untagged(data) {
  if (typeof data !== "object" || data === null || data instanceof Uint8Array) return data;
  if (Array.isArray(data)) return data.map(untagged);
  if (!("$js" in data)) return Object.fromEntries(Object.entries(data).map(([key, item]) => [key, untagged(item)]));
  const [type, value] = [data.$js, untagged(data.value)];
  if (type === "Object") return Object.fromEntries(value);
  if (type === "BigInt" || type === "Number") return globalThis[type](value);
  if (type === "Set" || type === "Map") return new globalThis[type](value);
  const { buffer } = new Uint8Array(Buffer.from(value, "base64"));
  if (type === "ArrayBuffer") return buffer;
  return type === "Buffer" ? Buffer.from(buffer) : new globalThis[type](buffer);
}
