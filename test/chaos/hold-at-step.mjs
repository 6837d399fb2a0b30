// Loaded into each node with `--import`. A coordinator that logs the step named in the file HOLD_AT_STEP_FILE stands
// still until that file is removed, so that a test can kill a node at exactly that point.
import fs from "node:fs";

const file = process.env.HOLD_AT_STEP_FILE;
const { writeSync } = fs;

function wanted() {
  try {
    return fs.readFileSync(file, "utf8");
  } catch {
    return undefined;
  }
}

fs.writeSync = (descriptor, data, ...rest) => {
  const written = writeSync(descriptor, data, ...rest);
  if (descriptor === 2 && data.includes('"msg":"migration step"')) {
    const { step } = JSON.parse(data);
    while (wanted() === step) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
  }
  return written;
};
