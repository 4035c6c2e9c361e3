// The y-websocket server with its defaults: documents live in memory only.
import type { AddressInfo } from 'node:net';
import { setupWSConnection } from '@y/websocket-server/utils';
import { WebSocketServer } from 'ws';

const server = new WebSocketServer({ host: '127.0.0.1', port: 0 }, () => {
  console.log(`Listening on ${(server.address() as AddressInfo).port}`);
});
server.on('connection', (socket, request) => setupWSConnection(socket, request));
