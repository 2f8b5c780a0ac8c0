// Runs one contender and prints its figures: `node child.js <file in work/> <function> [arguments as JSON]`.
const [file, name, args = '[]'] = process.argv.slice(2);
const work = await import(`../work/${file}.js`);
console.log(JSON.stringify(await work[name](...JSON.parse(args))));
