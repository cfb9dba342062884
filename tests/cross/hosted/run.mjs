// node run.mjs MODULE ARGUMENTS...: prints what the module's trajectory_hash returns.
import { readFileSync } from "node:fs";

const [path, ...numbers] = process.argv.slice(2);
const { instance } = await WebAssembly.instantiate(readFileSync(path));
const hash = instance.exports.trajectory_hash(...numbers.map(Number));
console.log(BigInt.asUintN(64, hash).toString(16).padStart(16, "0"));
