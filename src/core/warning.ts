/** Something that the user should know, but that does not stop the work. */
export interface Warning {
  readonly code: string;
  readonly column: string | null;
  readonly message: string;
}
