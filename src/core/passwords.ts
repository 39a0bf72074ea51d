// A path may be a database's URL, so whatever shows or keeps a path hides its password first.

const MASK = "***";
/** One slash will do, since resolving a URL as a path leaves only one. */
const SCHEME = /[a-z\d]{2}:\/+/i;
/** As in `user:password@host`, whose scheme or slashes were left out. */
const BARE_USER = /^[a-z][\w.+-]+:\S*@/i;
const PARAMETER = /(?:^|[-?&#;\s])(?:ssl|pg)?(?:password|passwd|pwd)\s*=/i;

/** Where the password after a user's name begins and ends. It may hold any character. */
function userPassword(text: string): [start: number, end: number] | undefined {
  const scheme = SCHEME.exec(text);
  const colon = text.indexOf(":", scheme ? scheme.index + scheme[0].length : 0);
  const at = text.lastIndexOf("@");
  // What looks like a scheme may be part of a bare user's password.
  const firstColon = text.indexOf(":");
  const isBare =
    BARE_USER.test(text) && text[firstColon + 1] !== "/" && !/^jdbc:\w+:\//i.test(text);
  if (isBare) return [firstColon + 1, at];
  if (!scheme || colon < 0) return undefined;
  if (at > colon) return [colon + 1, at];
  // Without a host, a password stands where the port would.
  const rest = text.slice(scheme.index + scheme[0].length);
  const hasNoPort = scheme[0].endsWith("://") && /^[^\s/?@[:]*:(?!\d*(?:[/?#,\s]|$))/.test(rest);
  return hasNoPort ? [colon + 1, text.length] : undefined;
}

/** The text with all that may be a password masked. It need not be a URL that parses. */
export function withoutPasswords(text: string): string {
  const parameter = PARAMETER.exec(text);
  // A raw "&" may be part of the password, so nothing after it is shown.
  const cut = parameter ? parameter.index + parameter[0].length : undefined;
  const shown = (from: number) => text.slice(from, cut) + (cut === undefined ? "" : MASK);
  const [start, end] = userPassword(text) ?? [];
  if (start === undefined || end === undefined || (cut !== undefined && cut <= start))
    return shown(0);
  return text.slice(0, start) + MASK + (cut !== undefined && cut <= end ? "" : shown(end));
}

/** Masks the passwords of a command's arguments, in a message that may repeat them as they are. */
export function withoutPasswordsOf(args: readonly string[], message: string): string {
  return args
    .flatMap((arg) => [arg, arg.replace(/^--[\w-]+=/, "")])
    .sort((left, right) => right.length - left.length)
    .reduce((text, arg) => text.replaceAll(arg, () => withoutPasswords(arg)), message);
}
