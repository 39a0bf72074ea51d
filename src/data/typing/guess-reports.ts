import { optionText } from "../../core/option-text.js";
import type { Warning, WarningCode } from "../../core/warning.js";
import { listOf, quote } from "../../core/wording.js";
import type { Family, Judgement } from "./judge-column.js";

const SPELLINGS: Readonly<Record<string, string>> = {
  ".": "numbers with a decimal point, without their signs of grouping or currency",
  ",": "numbers with a decimal comma",
  dmy: "dates, with the day before the month",
  mdy: "dates, with the month before the day",
};
const OPTION_ADVICE: Readonly<Record<string, string>> = {
  number: `${optionText("decimal")} or `,
  date: `${optionText("dateOrder")} or `,
};

interface Findings {
  /** Set for a file with semicolons, which suggest a country where 1.234 means 1234. */
  readonly mayGroupByPoints: boolean;
  /** The words that were read as missing in each column of categories. */
  readonly cleared: ReadonlyMap<string, readonly string[]>;
  /** The first word among each column's values, and its row. */
  readonly strays: ReadonlyMap<string, readonly [number, string]>;
  /** The columns in which numbers were read as dates. */
  readonly epochs: readonly string[];
  /** For each column of numbers in which an integer lost digits, the first such. */
  readonly rounded: ReadonlyMap<string, string>;
  /** Whether an option gave the spelling, which is then no guess. */
  isSettled(family: Family): boolean;
}

/** One warning for all the columns that were treated alike. */
function grouped(
  columns: Iterable<readonly [name: string, treatment: string]>,
): [string[], string][] {
  const groups = new Map<string, string[]>();
  for (const [name, treatment] of columns)
    groups.get(treatment)?.push(name) ?? groups.set(treatment, [name]);
  return [...groups].map(([treatment, names]) => [names, treatment]);
}

export function reportGuesses(
  judgements: ReadonlyMap<string, Judgement>,
  { mayGroupByPoints, cleared, strays, epochs, rounded, isSettled }: Findings,
  warn: (warning: Warning) => void,
): void {
  const tell = (code: WarningCode, names: readonly string[], message: string) =>
    warn({ code, column: names.length === 1 ? names[0]! : null, message });
  const treatmentOf = ({ kind, spelling, example }: Judgement) => {
    if (example?.includes("%")) return "shares, so that 5% is 0.05";
    if (kind === "number" || kind === "date")
      return isSettled(kind) ? undefined : SPELLINGS[spelling!];
    return "true and false";
  };
  const respelt = [...judgements].flatMap(([name, judgement]) => {
    const treatment = judgement.example && treatmentOf(judgement);
    return treatment ? [[name, treatment] as const] : [];
  });
  for (const [names, treatment] of grouped(respelt)) {
    const { kind, example } = judgements.get(names[0]!)!;
    tell(
      "converted-values",
      names,
      `values of ${listOf(names)}, such as ${quote(example)}, were read as ${treatment}. If that is wrong, pass ${OPTION_ADVICE[kind] ?? ""}${optionText("categorical")}.`,
    );
  }
  for (const [name, example] of rounded)
    tell(
      "converted-values",
      [name],
      `${example} in ${quote(name)} was rounded, as it is too long for a number. If it is an identifier, pass ${optionText("categorical")}.`,
    );
  if (epochs.length > 0)
    tell(
      "converted-values",
      epochs,
      `the numbers of ${listOf(epochs)} were read as dates, in milliseconds since 1970. If that is wrong, write them as text such as 2024-03-31.`,
    );
  for (const [names, words] of grouped(
    [...cleared].map(([name, missingWords]) => [name, listOf(missingWords)]),
  ))
    tell(
      "missing-words",
      names,
      `${words} in ${listOf(names)} was read as missing. To keep it as a level, pass ${optionText("missing", "")}.`,
    );
  for (const [name, [row, text]] of strays) {
    const { kind, gaps = [] } = judgements.get(name)!;
    const more =
      gaps.length > 1
        ? `, and other rows ${listOf(
            gaps.filter((word) => word !== text),
            3,
          )}`
        : "";
    tell(
      "stray-values",
      [name],
      `${quote(name)} holds ${kind === "date" ? "dates" : "numbers"}, but row ${row} has ${quote(text)}${more}, which was read as missing. Correct the file, or pass ${optionText("categorical")}.`,
    );
  }
  const unsure = [...judgements].filter(
    ([, { kind, culprit }]) => mayGroupByPoints && kind === "number" && culprit,
  );
  if (unsure.length > 0) {
    const names = unsure.map(([name]) => name);
    tell(
      "ambiguous-numbers",
      names,
      `in ${listOf(names)}, the point of ${quote(unsure[0]![1].culprit)} was read as a decimal one. If it marks thousands, pass ${optionText("decimal", ",")}`,
    );
  }
  for (const [name, { doubt }] of judgements)
    if (doubt) tell("read-as-category", [name], `${quote(name)} was read as categories: ${doubt}.`);
}

export function barePercentage(name: string, value: number): Warning {
  const message = `${quote(name)} was percentages in training, in which 5% is 0.05, but here it has ${value} with no percent sign. If that means ${value}%, add the sign, or divide by 100.`;
  return { code: "bare-percentages", column: name, message };
}
