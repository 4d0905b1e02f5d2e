// Serves a JavaScript sketch to sparsecheck, in protocol 2. Copy this file beside your adapter.
import { readSync, writeSync } from "node:fs";
import { inspect } from "node:util";

// Standard output carries the protocol and nothing else.
console.log = console.info = console.debug = console.error;

/** For an adapter to throw when its server or device is at fault. The verdict is then `error`. */
export class Unavailable extends Error {}
class Mistake extends Error {}

const PAIRED = ["merge", "difference", "jaccard", "intersection", "without"];
const BATCHED = ["add", "update", "contains", "query"];
// sparsecheck itself finds out whether a kind's required methods fail on every input.
const OPTIONAL = /^(merge|dumps|loads|remove|bounds|rank|intersection|without|\w+_many)$/;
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
  write(Buffer.from(JSON.stringify({ protocol: 2, ...greeting, bits: 53 }) + "\n"));
  for (const steps of requests(looped)) {
    const reply = new Reply();
    let failed = false;
    lastSign = Date.now();
    for (const [number, method, ...args] of steps) {
      try {
        const value = failed && method !== "close" ? null : play(number, method, args);
        reply.add(method, value?.then ? await value : value);
      } catch (error) {
        failed ||= method !== "close";
        reply.fail(OPTIONAL.test(method) && namesNothing(error) ? new Mistake(error.stack) : error);
      }
      showProgress();
    }
    reply.send();
  }
  for (const number of held.keys()) await close(number);
  process.exit();
}

// Whether the adapter's method itself, and nothing that it called, used a name that does not exist.
function namesNothing(error) {
  const misnamed = error instanceof ReferenceError || / is not a (function|constructor)/.test(error?.message);
  const [, caller] = String(error?.stack).match(/^ +at .*/gm) ?? [];
  return misnamed && caller?.includes(import.meta.url) && !/\b(loop|awaiting) /.test(caller);
}

let lastSign = 0;

// The time limit is for one call, so a long request says now and then that its calls are ending.
function showProgress() {
  if (Date.now() - lastSign < 100) return;
  write(Buffer.from("\n"));
  lastSign = Date.now();
}

// A batch by single calls. It becomes a promise only once a call gives one, since awaiting is slow.
function loop(object, method, [keys, weights]) {
  const call = object[method];
  let bytes = method === "contains"; // Truth values are kept as bytes, for as long as nothing else comes.
  let answers = ANSWER_LITTLE.has(method) ? null : new (bytes ? Uint8Array : Array)(keys.length);
  for (let row = 0; row < keys.length; row++) {
    const answer = weights ? call.call(object, keys[row], weights[row]) : call.call(object, keys[row]);
    if (bytes && typeof answer !== "boolean") [answers, bytes] = [plain(answers), false];
    if (typeof answer === "object" && answer?.then) return awaiting(object, call, [keys, weights], answers, row, answer);
    if (row < 64 || row % 64 === 0) showProgress();
    if (answers) answers[row] = bytes ? (answer ? 1 : 0) : answer;
  }
  return answers;
}

async function awaiting(object, call, [keys, weights], answers, start, pending) {
  for (let row = start; row < keys.length; row++) {
    const answer = await (row === start ? pending : call.call(object, keys[row], ...(weights ? [weights[row]] : [])));
    showProgress();
    if (answers) answers[row] = answer;
  }
  return answers;
}

// Blocking reads, straight into a batch's memory, are quicker than a stream.
function* requests(looped) {
  const chunk = Buffer.alloc(2 ** 16);
  let rest = chunk.subarray(0, 0);

  function line() {
    const parts = [];
    while (!rest.includes("\n")) {
      parts.push(Buffer.from(rest));
      if (!(rest = chunk.subarray(0, read(chunk))).length) return null;
    }
    const end = rest.indexOf("\n");
    parts.push(rest.subarray(0, end));
    rest = rest.subarray(end + 1);
    return Buffer.concat(parts).toString();
  }

  function bytes(size) {
    const data = Buffer.allocUnsafeSlow(size);
    let filled = rest.copy(data);
    rest = rest.subarray(filled);
    for (let got; filled < size && (got = read(data.subarray(filled))); ) filled += got;
    return data;
  }

  for (let text; (text = line()) !== null; ) {
    const { steps, blocks } = JSON.parse(text);
    for (const block of blocks) {
      const holder = block.at.slice(0, -1).reduce((value, place) => value[place], steps);
      const [method, data] = [steps[block.at[0]][1], bytes(block.size)];
      const value = method === "loads" ? data : keysIn(block, data);
      // A typed array's map() would turn text and truth values into numbers, so an adapter gets a plain one.
      holder[block.at.at(-1)] = value instanceof Float64Array && !looped.has(method) ? plain(value) : value;
    }
    yield steps;
  }
}

function read(buffer) {
  while (true) {
    try {
      return readSync(0, buffer);
    } catch (error) {
      if (error.code === "EOF") return 0; // on Windows
      if (error.code !== "EAGAIN") throw error;
      // Other code has opened process.stdin, which makes reads return at once. This waits a millisecond.
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    }
  }
}

function write(data) {
  for (let done = 0; done < data.length; ) {
    try {
      done += writeSync(1, data, done);
    } catch (error) {
      if (error.code !== "EAGAIN") throw error; // Other code has opened process.stdout.
    }
  }
}

// A batch has the keys that single calls would be given: numbers, and hexadecimal text for bytes.
function keysIn({ type, lengths }, data) {
  if (type === "bytes") {
    let start = 0;
    return lengths?.map((length) => data.toString("hex", start, (start += length))) ?? data.toString("hex");
  }
  const [numbers, halves] = [new Float64Array(data.buffer), new Int32Array(data.buffer)];
  if (type === "float64") return numbers;
  for (let row = 0; row < numbers.length; row++) numbers[row] = halves[2 * row + 1] * 2 ** 32 + (halves[2 * row] >>> 0);
  return numbers;
}

function plain(numbers) {
  const array = new Array(numbers.length);
  for (let row = 0; row < numbers.length; row++) array[row] = numbers[row];
  return array;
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

  send() {
    const others = `"blocks":${JSON.stringify(this.blocks)},"failures":${JSON.stringify(this.failures)}`;
    write(Buffer.from(`{"values":[${this.values}],${others}}\n`));
    this.data.forEach(write);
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
function tagged(key, usual) {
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
  return usual?.$js === undefined ? usual : tag("Object", Object.entries(usual));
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
