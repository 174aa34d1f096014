export { default } from "edgeseal/worker";
