// Formats that cannot be read but are often tried, and what to do about each.

const IN_R = "in R, save the table with write.csv or arrow::write_parquet";
const viaPandas = (reader: string) => `convert it with pandas.${reader}(…).to_parquet(…)`;

/** What each format is, the bytes that it may begin with, and their offset if that is not 0. */
const BINARY: readonly (readonly [what: string, marks: readonly string[], offset?: number])[] = [
  ["an .xls workbook, or one with a password; save it as .xlsx or CSV", ["\xd0\xcf\x11\xe0"]],
  ["packed with bzip2; unpack it", ["BZh"]],
  ["packed with xz; unpack it", ["\xfd7zX"]],
  ["packed with zstd; unpack it", ["(\xb5/\xfd"]],
  ["a 7-Zip archive; unpack it", ["7z\xbc\xaf"]],
  ["a RAR archive; unpack it", ["Rar!"]],
  ["a tar archive; unpack it", ["ustar"], 257],
  [`an R workspace (.RData); ${IN_R}`, ["RDX2\n", "RDX3\n"]],
  [`an R object (.rds); ${IN_R}`, ["X\n\0\0\0"]],
  [`Feather of version 1; ${IN_R}`, ["FEA1"]],
  [
    `a Python pickle; ${viaPandas("read_pickle")}`,
    ["\x80\x02", "\x80\x03", "\x80\x04", "\x80\x05"],
  ],
  ["a NumPy array; save it with numpy.savetxt", ["\x93NUMPY"]],
  [`HDF5; ${viaPandas("read_hdf")}`, ["\x89HDF"]],
  [
    `a Stata file; ${viaPandas("read_stata")}`,
    ["<stata_dta>", "q\x02\x01", "r\x02\x01", "s\x02\x01"],
  ],
  [`an SPSS file; ${viaPandas("read_spss")}`, ["$FL2", "$FL3"]],
  [`a SAS file; ${viaPandas("read_sas")}`, [`${"\0".repeat(12)}\xc2\xea\x81`, "HEADER RECORD*"]],
  ["a MATLAB file; save the table with writetable", ["MATLAB "]],
  [`ORC; ${viaPandas("read_orc")}`, ["ORC"]],
  ["Avro; convert it to Parquet", ["Obj\x01"]],
  ["Parquet with an encrypted footer; save it without encryption", ["PARE"]],
  ["a DuckDB database; copy the table to Parquet", ["DUCK"], 8],
];

const TEXT: readonly (readonly [what: string, start: RegExp])[] = [
  ["a PDF document; export the table as CSV", /^%PDF-\d/],
  ["a web page; download the table itself, or save it as CSV", /^\s*<(!doctype html|html)[\s>]/i],
  ["XML; save the table as CSV or .xlsx", /^\s*<\?xml\s/],
  ["a Git LFS pointer; fetch the data with git lfs pull", /^version https:\/\/git-lfs/],
];

const GLANCE_BYTES = 1 << 12;

/** Whether a file that is no text begins with the mark. A header may, as in `PARENT` or `PAR1`. */
export function hasMark(head: Buffer, mark: string, offset = 0): boolean {
  return (
    head.toString("latin1", offset, offset + mark.length) === mark &&
    head.subarray(0, GLANCE_BYTES).some((byte) => byte < 9 || (byte > 13 && byte < 26))
  );
}

/** Completes "It is …" for a file that is none of our formats, as far as its start tells. */
export function otherFormat(head: Buffer, mayBeMarkup: boolean): string | undefined {
  const start = mayBeMarkup ? head.toString("latin1", 0, GLANCE_BYTES) : "";
  const binary = BINARY.find(([, marks, offset]) =>
    marks.some((mark) => hasMark(head, mark, offset)),
  );
  return (binary ?? TEXT.find(([, pattern]) => pattern.test(start)))?.[0];
}
