const { jest: unitTests } = require('../../package.json');

module.exports = {
  ...unitTests,
  rootDir: '../..',
  testMatch: ['<rootDir>/test/conformance/*.test.ts'],
  testPathIgnorePatterns: [],
  // The API server itself checks every object here.
  globalSetup: undefined,
  setupFilesAfterEnv: [],
  testTimeout: 180_000,
};
