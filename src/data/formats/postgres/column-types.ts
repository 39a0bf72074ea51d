import type { FieldDef } from "pg";
import type { Connection, Row } from "./connection.js";

/** A column's type, with any domain replaced by its base. */
export interface ColumnType {
  /** As in `pg_type`, such as `int4`. Of an array, that of its items. It is empty for an enum. */
  readonly name: string;
  readonly isArray: boolean;
  /** The length, or precision and scale, that is declared with it, or else -1. */
  readonly modifier: number;
}

/** An extension's types have other numbers in each database, so all are looked up by name. */
export async function typesOf(
  connection: Connection,
  fields: readonly FieldDef[],
): Promise<ColumnType[]> {
  const found = new Map<string, Row>();
  await connection.run(
    `WITH RECURSIVE chain(origin, type, is_array) AS (
      SELECT oid, oid, false FROM pg_catalog.pg_type
      WHERE oid = ANY ('{${fields.map(({ dataTypeID }) => dataTypeID >>> 0).join()}}')
      UNION ALL
      SELECT origin, CASE typtype WHEN 'd' THEN typbasetype ELSE typelem END, is_array OR typtype <> 'd'
      FROM chain JOIN pg_catalog.pg_type ON oid = type
      WHERE typtype = 'd' OR (NOT is_array AND typoutput = 'pg_catalog.array_out'::regproc)
    )
    SELECT origin, CASE typtype WHEN 'b' THEN typname ELSE '' END, is_array
    FROM chain JOIN pg_catalog.pg_type ON oid = type
    WHERE typtype <> 'd' AND (is_array OR typoutput <> 'pg_catalog.array_out'::regproc)`,
    (row) => found.set(row[0]!, row),
  );
  return fields.map(({ dataTypeID, dataTypeModifier: modifier }) => {
    const [, name, isArray] = found.get(String(dataTypeID >>> 0)) ?? [];
    return { name: name ?? "", isArray: isArray === "t", modifier };
  });
}

/** How many decimals the server's currency has. */
export async function moneyDecimals(connection: Connection): Promise<number> {
  let decimals = 0;
  await connection.run("SELECT pg_catalog.scale(1::money::numeric)", ([scale]) => {
    decimals = Number(scale);
  });
  return decimals;
}
