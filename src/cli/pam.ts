// `tacacs-agent pam STEP --state-dir DIR`, which the launcher runs without the other commands.
import { FILES, SYSTEM_STATE_DIR, socketPath } from '../agent/state-dir.js';
import { runPamHelper } from '../host/pam.js';

const [, , , step, , stateDir = SYSTEM_STATE_DIR] = process.argv;
// Until there is a verdict, no way of ending may look like a pass, or show a stack trace to whoever logs in.
process.exitCode = 1;
runPamHelper(step, () => socketPath(stateDir, FILES.loginSocket)).then(process.exit, () => process.exit(1));
