/** What `page/network.ts` draws. The lists of nodes are parallel, with the largest node first. */
export interface Network {
  readonly x: readonly number[];
  readonly y: readonly number[];
  /** In pixels, on a wide screen with the whole graph in view. */
  readonly radii: readonly number[];
  readonly colours: readonly string[];
  readonly labels: readonly string[];
  /** The names of what is shown on hovering, and each node's texts; "" is missing. */
  readonly fields: readonly string[];
  readonly details: readonly (readonly string[])[];
  /** The two nodes of each link in turn. */
  readonly links: readonly number[];
  readonly directed: boolean;
}
