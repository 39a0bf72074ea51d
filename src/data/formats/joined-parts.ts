import { sortedText } from "../cells.js";
import type { Part } from "../files/file-types.js";
import type { Cells, RawField, RawTable } from "../raw-table.js";
import { inPart, namingPart } from "../read-errors.js";

/** Opens each part, and if one is at fault names it. */
export async function openEach<File extends Part>(
  files: readonly File[],
  open: (file: File, index: number) => Promise<RawTable>,
): Promise<RawTable[]> {
  const tables: RawTable[] = [];
  for (const [index, file] of files.entries())
    tables.push(await inPart(file, files, () => open(file, index)));
  return tables;
}

/** Tells fields apart by their names, and those of one name by their order. */
function keysOf({ fields }: RawTable): string[] {
  const counts = new Map<string, number>();
  return fields.map(({ name }) => {
    counts.set(name, (counts.get(name) ?? 0) + 1);
    return `${counts.get(name)} ${name}`;
  });
}

/**
 * The parts' rows one after another. Columns are matched by name, and after them come those that
 * the parts' folders give.
 */
export function joinedParts(parts: readonly Part[], tables: readonly RawTable[]): RawTable {
  if (tables.length === 1 && parts[0]!.partition.size === 0) return tables[0]!;
  const places = tables.map((table) => new Map(keysOf(table).map((key, at) => [key, at])));
  const own = new Map<string, RawField>();
  for (const [index, table] of tables.entries()) {
    for (const [key, at] of places[index]!) {
      const field = table.fields[at]!;
      const isAlike = !own.has(key) || own.get(key)!.kind === field.kind;
      own.set(key, isAlike ? field : { ...field, kind: undefined });
    }
  }
  const keys = [...own.keys()];
  const folders = [...parts[0]!.partition.keys()].filter((name) => !own.has(`1 ${name}`));
  return {
    ...tables[0]!,
    fields: [...own.values(), ...folders.map((name) => ({ name }))],
    async estimateRows() {
      let rowCount = 0;
      for (const table of tables) rowCount += (await table.estimateRows?.()) ?? 1;
      return rowCount;
    },
    async *scan(wanted, portion) {
      for (const [index, table] of tables.entries()) {
        const part = parts[index]!;
        const local = wanted.map((one) => ({
          ...one,
          field: places[index]!.get(keys[one.field]!) ?? -1,
        }));
        const present = local.filter(({ field }) => field >= 0);
        try {
          for await (const { rowCount, cells } of table.scan(present, portion)) {
            let next = 0;
            const cellsOf = (at: number): Cells => {
              if (local[at]!.field >= 0) return cells[next++]!;
              const text = part.partition.get(folders[wanted[at]!.field - keys.length]!);
              return text ? { text: sortedText(new Int32Array(rowCount), [text]) } : {};
            };
            yield { rowCount, cells: wanted.map((_, at) => cellsOf(at)) };
          }
        } catch (error) {
          throw namingPart(part, parts, error);
        }
      }
    },
  };
}
