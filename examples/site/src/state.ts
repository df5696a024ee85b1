interface State {
  visits: number;
  notes: { text: string; generation: string }[];
}

// A module's variables end with its generation. What is in import.meta.hot.data
// is copied to the next one.
const data = import.meta.hot?.data ?? {};
data.state ??= { visits: 0, notes: [] } satisfies State;

export const state = data.state as State;
