const { transform } = require('../../package.json').jest;

module.exports = { transform, testMatch: ['<rootDir>/*.test.ts'], testTimeout: 600_000, verbose: true };
