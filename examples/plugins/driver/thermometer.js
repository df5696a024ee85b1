import { sample } from "bus";

export const celsius = () => sample() / 10;
