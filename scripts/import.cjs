// Loads a user's module. A bundle runs from saved bytecode, in which Node 20 allows no `import()`.
module.exports = (url) => import(url);
