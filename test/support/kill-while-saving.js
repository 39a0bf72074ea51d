// Given to `node --import`: a kill -9 when the third file has been written, before it is flushed.
import { open } from "node:fs/promises";

const file = await open(process.execPath);
const handles = Object.getPrototypeOf(file);
await file.close();
const { sync } = handles;
let count = 0;
handles.sync = function () {
  if (++count === 3) process.kill(process.pid, "SIGKILL");
  return sync.call(this);
};
