// Serves a JavaScript sketch to sparsecheck. `make(params)` returns an object with the listed methods.
import { createInterface } from "node:readline";

// The `paired` methods take another object as their argument.
export function serve({ methods, params, make, paired = ["difference"] }) {
  const objects = [];

  function play([number, method, ...args]) {
    try {
      if (method === "new") {
        objects[number] = make(args[0]);
        return null;
      }
      if (method === "merge" || paired.includes(method)) args = [objects[args[0]]];
      const value = objects[number][method](...args);
      if (method !== "merge" && method !== "loads") return value;
      if (value?.[methods[0]]) objects[number] = value; // These work in place, or return the new object.
      return null;
    } catch (error) {
      return { error: String(error?.stack ?? error) };
    }
  }

  // Standard output carries the protocol and nothing else.
  console.log = console.info = console.debug = console.error;
  const say = (value) => process.stdout.write(JSON.stringify(value) + "\n");

  // A JavaScript number holds whole numbers of up to 53 bits.
  say({ protocol: 1, methods, params, bits: 53 });
  createInterface({ input: process.stdin }).on("line", (line) => say(JSON.parse(line).map(play)));
}
