-- Small projects with known races.
local editor = require('editor')

local M = {}

local checkout = vim.fn.fnamemodify(debug.getinfo(1, 'S').source:sub(2), ':p:h:h:h:h')

function M.open(file, status)
  editor.enable()
  vim.cmd.edit(vim.fn.fnameescape(file))
  editor.eventually(editor.status, status)
end

function M.copy_example(name)
  assert(vim.system({ 'cp', '-Rp', ('%s/examples/%s/.'):format(checkout, name), '.' }):wait().code == 0)
end

--- The lines of a file of the checkout's tests/ folder.
function M.sample(name)
  return vim.fn.readfile(('%s/tests/%s'):format(checkout, name))
end

--- Opens a file of tests/lsp/programs as app.c, with a trusted command that builds and runs it.
function M.open_program(name)
  editor.write('app.c', M.sample('lsp/programs/' .. name))
  editor.write('racelens.toml', {
    'record = "gcc -g -fsanitize=thread -pthread app.c -o app && ./app"',
    'deadlocks = true',
  })
  vim.fn.mkdir(vim.fn.stdpath('state'), 'p')
  editor.enable()
  vim.cmd('edit racelens.toml | trust | edit app.c')
end

--- examples/reload, whose lines 18 and 30 race.
function M.open_example()
  M.copy_example('reload')
  M.open('server.c', 'racelens: 1 race')
end

M.EXAMPLE_SQUIGGLES = { 'server.c:18:5-14', 'server.c:30:21-30' }

--- The accesses of the bank's sources. AUDIT's column differs in bytes, UTF-16 units and characters.
M.DEPOSIT = 'T1|w(balance)|src/bank.c:3'
M.AUDIT = 'T2|r(balance)|src/audit.c:3'
M.RESET = 'T3|w(balance)|src/audit.c:6'

M.BANK_SQUIGGLES = { 'audit.c:3:26-32', 'bank.c:3:5-11' }

function M.write_bank()
  editor.write('src/bank.c', { 'int balance;', 'void deposit(int sum) {', '    balance = sum;', '}' })
  editor.write('src/audit.c', {
    'extern int balance;',
    'int audit(void) {',
    '    return /* é 💰 */ balance;',
    '}',
    'void reset(void) {',
    '    balance = 0;',
    '}',
  })
end

function M.open_bank()
  M.write_bank()
  editor.write('.racelens/bank.std', { M.DEPOSIT, M.AUDIT })
  M.open('src/bank.c', 'racelens: 1 race')
end

return M
