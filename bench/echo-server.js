// The floor for a NETCONF round trip: ssh2 alone, sending back what it gets. Run as a child process.
import ssh2 from 'ssh2';
import { generateSshKey } from '../dist/netconf/ssh/keys.js';

const server = new ssh2.Server({ hostKeys: [generateSshKey().privateKey] }, (connection) => {
  connection.setNoDelay(true);
  connection.on('error', () => {});
  connection.on('authentication', (attempt) => attempt.accept());
  connection.on('session', (accept) =>
    accept().on('subsystem', (open) => {
      const channel = open();
      channel.pipe(channel);
    }),
  );
});
server.listen(0, '127.0.0.1', () => process.send(server.address().port));
process.on('disconnect', () => process.exit());
