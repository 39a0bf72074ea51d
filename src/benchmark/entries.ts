import { OptionError } from "../core/errors.js";
import { quote, suggest } from "../core/wording.js";
import { EFFORTS } from "../workflow/train-options.js";

/** Firesteel, at one effort on one device. */
export interface OwnEntry {
  readonly name: string;
  readonly title: string;
  readonly effort: (typeof EFFORTS)[number];
  readonly device: "cpu" | "gpu";
}

/** A Python library, which peer.py knows by the same name. */
export interface PeerEntry {
  readonly name: string;
  readonly title: string;
  /** The modules that it needs, each with the package that supplies it. */
  readonly needs: Readonly<Record<string, string>>;
}

export type Entry = OwnEntry | PeerEntry;

export const isPeer = (entry: Entry): entry is PeerEntry => "needs" in entry;

const OWN_PREFIX = "firesteel-";
const COMMON_NEEDS = { sklearn: "scikit-learn", pandas: "pandas" };

function peer(name: string, title: string, needs: PeerEntry["needs"]): PeerEntry {
  return { name, title, needs: { ...needs, ...COMMON_NEEDS } };
}

export const ENTRIES: readonly Entry[] = [
  ...(["cpu", "gpu"] as const).flatMap((device) =>
    EFFORTS.map((effort) => ({
      name: `${OWN_PREFIX}${effort}${device === "gpu" ? "-gpu" : ""}`,
      title: `Firesteel ${effort}${device === "gpu" ? ", GPU" : ""}`,
      effort,
      device,
    })),
  ),
  peer("lightgbm", "LightGBM", { lightgbm: "lightgbm" }),
  peer("xgboost", "XGBoost", { xgboost: "xgboost" }),
  peer("catboost", "CatBoost", { catboost: "catboost" }),
  peer("scikit-learn", "scikit-learn", {}),
  peer("autogluon", "AutoGluon", { "autogluon.tabular": '"autogluon.tabular[all]"' }),
  peer("realmlp", "RealMLP", { pytabkit: "pytabkit" }),
];

/** What the user may call an entry: Firesteel's need no prefix. */
export const shortName = ({ name }: Entry) => name.replace(OWN_PREFIX, "");

/** The entries that the names stand for, each once. */
export function entriesNamed(names: readonly string[]): Entry[] {
  const chosen = names.flatMap((given) => {
    const name = given.trim().toLowerCase();
    const entry = ENTRIES.find((known) => [known.name, shortName(known)].includes(name));
    if (entry) return [entry];
    throw new OptionError(
      "entries",
      `there is no entry ${quote(given)}; ${suggest(name.replace(OWN_PREFIX, ""), ENTRIES.map(shortName), "entries")}`,
    );
  });
  return [...new Set(chosen)];
}
