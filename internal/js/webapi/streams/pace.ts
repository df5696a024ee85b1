// Chunks move by promise reactions alone, so a long stream could keep one job running until it is interrupted as stuck.

declare const host: { isOverdue(): boolean; nextTurn(): Promise<unknown> };

const stepsPerCheck = 64;
let steps = 0;

/** Passes on the outcome of a write or a pull. If streams have run for long, a success waits for the next turn of the event loop. */
export function paced(step: Promise<unknown>): Promise<unknown> {
  return ++steps % stepsPerCheck === 0 && host.isOverdue() ? step.then(() => host.nextTurn()) : step;
}
