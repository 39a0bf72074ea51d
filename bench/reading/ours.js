// Times one call of `read`, the first of its process. Usage: node ours.js PATH
import { read } from "firesteel";

const [processor, clock] = [process.cpuUsage(), performance.now()];
const frame = await read(String(process.argv[2]));
const { user, system } = process.cpuUsage(processor);
const times = { cpu: (user + system) / 1e6, seconds: (performance.now() - clock) / 1000 };
console.log(JSON.stringify({ ...times, rows: frame.rowCount, columns: frame.columnNames.length }));
