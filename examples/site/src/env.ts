/** The variables that the site reads. */
export interface Env {
  WATCHD_GENERATION: string;
}
