/** Something that the user should know, but that does not stop the work. */
export interface Warning {
  readonly code: string;
  readonly column: string | null;
  readonly message: string;
}

/** As a list of one, about no column. */
export function warning(code: string, message: string): Warning[] {
  return [{ code, column: null, message }];
}

export function warningLine({ code, message }: Warning): string {
  return `warning [${code}]: ${message}`;
}
