const { jest: unitTests } = require('../../package.json');

module.exports = {
  ...unitTests,
  rootDir: '../..',
  testMatch: ['<rootDir>/test/conformance/*.test.ts'],
  testPathIgnorePatterns: [],
  testTimeout: 180_000,
};
