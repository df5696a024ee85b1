// Change these words and save.
export const headline = "Save a file. Watch the old code leave.";
