--- :Racelens and its completion.
local server = require('racelens.server')

local M = {}

---@param client vim.lsp.Client
---@param command string
---@param argument any
---@param on_done fun()?
local function execute(client, command, argument, on_done)
  server.request(client, 'workspace/executeCommand', { command = command, arguments = { argument } }, on_done)
end

---@param client vim.lsp.Client
---@param file string? A trace to add; without one, every trace is analysed again
local function analyze(client, file)
  execute(client, 'racelens.analyze', file, function()
    require('racelens.status').announce(client)
  end)
end

---@param client vim.lsp.Client
---@return racelens.Target
local function cursor(client)
  return vim.lsp.util.make_position_params(0, server.encoding(client)) --[[@as racelens.Target]]
end

--- The race under the cursor: in the race list, that of the entry.
---@param job 'confirm'|'debug'
---@return fun(client: vim.lsp.Client)
local function rerun(job)
  return function(client)
    local listed = require('racelens.quickfix').race_at_cursor()
    require('racelens.confirm').one(client, job, listed and { race = listed } or cursor(client))
  end
end

--- The server answers these commands by opening a document, after asking which race is meant.
---@param command string
---@return fun(client: vim.lsp.Client)
local function at_cursor(command)
  return function(client)
    execute(client, command, vim.tbl_extend('error', cursor(client), { choose = true }))
  end
end

---@type table<string, fun(client: vim.lsp.Client, file: string?)?>
local subcommands = {
  analyze = analyze,
  confirm = rerun('confirm'),
  ['confirm-all'] = require('racelens.confirm').all,
  debug = rerun('debug'),
  explore = function(client)
    require('racelens.record').run(client, nil, true)
  end,
  list = require('racelens.quickfix').open,
  partner = at_cursor('racelens.goToPartner'),
  record = require('racelens.record').run,
  trace = analyze,
  witness = at_cursor('racelens.showWitness'),
}

local names = vim.tbl_keys(subcommands)
table.sort(names)

--- A file name is taken as typed if it exists, and otherwise expanded as by :edit.
---@param argument string
---@return string
local function trace_path(argument)
  if argument == '' then
    return vim.api.nvim_buf_get_name(0)
  end
  local path = vim.fn.filereadable(argument) == 1 and argument or vim.fn.expandcmd(argument)
  return vim.fn.fnamemodify(path, ':p')
end

---@param arguments string Everything after ":Racelens"
function M.run(arguments)
  local name, rest = vim.trim(arguments):match('^(%S*)%s*(.*)$')
  ---@cast name string
  ---@cast rest string
  local subcommand = subcommands[name == '' and 'list' or name]
  if not subcommand then
    return server.notify(('no subcommand "%s". Try %s'):format(name, table.concat(names, ', ')))
  elseif name ~= 'trace' and rest ~= '' then
    return server.notify(name .. ' takes no argument')
  elseif name == 'trace' and rest == '' and vim.bo.filetype ~= 'racelens-trace' then
    return server.notify('which trace? Use :Racelens trace {file}')
  end
  local file = name == 'trace' and trace_path(rest) or nil
  local client = server.current()
  if client then
    subcommand(client, file)
  end
end

---@param lead string The word being completed
---@param line string The command line up to the cursor
---@return string[]
function M.complete(lead, line)
  local name = line:match('Ra%a*%s+(%S+)%s')
  if name == 'trace' then
    return vim.tbl_map(vim.fn.fnameescape, vim.fn.getcompletion(lead, 'file'))
  end
  return vim.tbl_filter(function(candidate)
    return not name and vim.startswith(candidate, lead)
  end, names)
end

return M
