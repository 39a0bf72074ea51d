import { defaulted, integer, number, optional, satisfying, text } from "../core/options.js";

export const serverOptions = {
  host: defaulted(text, "127.0.0.1", "The address to listen on."),
  port: defaulted(integer(0, 65_535), 8080, "The port to listen on; 0 takes any that is free."),
  token: optional(
    satisfying<string>("a string", (value) => typeof value === "string"),
    "A bearer token that requests must carry. Other users can see a flag, so prefer a file or FIRESTEEL_TOKEN.",
  ),
  tokenFile: optional(text, "A file that holds the token."),
  bodyLimit: defaulted(integer(1, 1 << 26), 1 << 20, "The most bytes that a body may have."),
  rowLimit: defaulted(integer(1), 10_000, "The most rows that a request may have."),
  timeout: defaulted(
    number({ min: 0.1, max: 3600 }),
    10,
    "The seconds that a request has to arrive in, and that those under way have to finish after a signal.",
  ),
};
