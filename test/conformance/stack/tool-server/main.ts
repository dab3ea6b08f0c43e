// The tool server as a pod runs it: node tool-server.js CONFIG JOURNAL
import { createServer } from 'node:http';
import { toolServerHandler } from './handler';
import { Journal } from './journal';

const [config, journalFile] = process.argv.slice(2);
const { HOSTNAME = '', CONTAINER_PORT } = process.env;

const handler = toolServerHandler(JSON.parse(config), new Journal(journalFile), HOSTNAME);
// Idle connections stay open, so that the proxy never reuses one just as it is closed.
createServer({ keepAliveTimeout: 0 }, handler).listen(Number(CONTAINER_PORT), '0.0.0.0');
