// A script that exports a heap, and has loaded none of its classes.
import { deploy } from './deployment.js';

deploy(undefined);
