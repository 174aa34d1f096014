export { default, EdgesealService } from "edgeseal/worker";
