/**
 * A text file is taken to go on as it begins: in UTF-8, and with its quotes escaped in the same way.
 * Where it does not, this is thrown, and the file is opened again with a look at all of it first.
 */
export class NeedsSecondLook extends Error {
  constructor() {
    super("it changed while it was being read");
  }
}
