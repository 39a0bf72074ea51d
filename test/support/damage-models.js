// node damage-models.js <firesteel|onnx> <first seed> <cases>: uses damaged model files in every way.
import { createHash } from "node:crypto";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { explain, FiresteelError, gainImportance, load, treeRules } from "firesteel";
import { pack, unpack } from "#internal/formats/container.js";
import { encodeOnnx } from "#internal/formats/onnx/export.js";
import { dice, fixture, mixedTable, scratch } from "./index.js";
import { mutate, mutateBytes, tell } from "./mutations.js";
import { STAGES } from "./stages.js";

const [format, firstSeed, cases] = process.argv.slice(2);
const CHECKSUM_BYTES = 32;
const many = mixedTable(200, 2);
const path = scratch("model");

/** The files of every release, and one of each stage as it is saved today. */
async function soundFiles() {
  const files = readdirSync(fixture("models"))
    .filter((name) => name.endsWith(".firesteel"))
    .map((name) => ({ name, bytes: readFileSync(fixture(`models/${name}`)) }));
  for (const [name, stage] of Object.entries(STAGES)) {
    const { type, state } = stage.fit ? await stage.fit(mixedTable(200)) : stage;
    files.push({ name, bytes: Buffer.concat(pack({ type, state })) });
  }
  for (const file of format === "onnx" ? files : []) {
    writeFileSync(path, file.bytes);
    file.bytes = Buffer.from(await encodeOnnx(await load(path)));
  }
  return files;
}

function damage(sound, random) {
  const bytes = Buffer.from(sound);
  if (format === "onnx") {
    // The ports and the metadata, which are what we read ourselves, come last.
    const first = random.pick([0, Math.max(0, bytes.length - 2000)]);
    return [mutateBytes(bytes, first, bytes.length, random), bytes];
  }
  if (random.below(4) > 0) {
    const content = unpack(bytes);
    return [mutate(content, random), Buffer.concat(pack(content))];
  }
  const end = bytes.length - CHECKSUM_BYTES;
  const changes = mutateBytes(bytes, 12, end, random);
  createHash("sha256").update(bytes.subarray(0, end)).digest().copy(bytes, end);
  return [changes, bytes];
}

const USES = {
  "one row": async (model) => (await model.transform(many.take([0]))).toObjects(),
  "many rows": (model) => model.transform(many),
  explain: (model) => explain(model, many.head(20)),
  importances: gainImportance,
  rules: treeRules,
  export: encodeOnnx,
};

const files = await soundFiles();
const counts = { files: files.length, refused: 0, answered: 0 };
for (let seed = Number(firstSeed); seed < Number(firstSeed) + Number(cases); seed++) {
  const { name, bytes } = files[seed % files.length];
  const [changes, damaged] = damage(bytes, dice(seed));
  const title = `seed ${seed}, ${name}: ${changes}`;
  tell(title);
  const attempt = async (use, work) => {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof FiresteelError)) tell(`fault in ${use}, ${title}: ${error.stack}`);
    }
  };
  writeFileSync(path, damaged);
  const model = await attempt("load", () => load(path));
  if (!model) counts.refused++;
  for (const [use, work] of model ? Object.entries(USES) : []) {
    if ((await attempt(use, () => work(model))) && use === "many rows") counts.answered++;
  }
}
tell(JSON.stringify(counts));
