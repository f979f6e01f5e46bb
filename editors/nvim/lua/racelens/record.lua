--- :Racelens record. The server notices the new trace by itself.
local server = require('racelens.server')

local M = {}

--- Runs the `record` command of racelens.toml in a terminal, if the user trusts that file.
---@param client vim.lsp.Client
function M.run(client)
  local root, cmd = client.root_dir or vim.fn.getcwd(), server.config().cmd
  local settings = vim.fs.joinpath(root, 'racelens.toml')
  if vim.fn.filereadable(settings) == 0 then
    return server.notify(('say what to record in %s, as in record = "make && ./app"'):format(settings))
  elseif not vim.secure.read(settings) then
    return server.notify(('nothing was run, because %s is not trusted. See :help :trust'):format(settings))
  end

  -- Whatever starts the server starts the recorder too.
  local command = type(cmd) == 'table' and vim.deepcopy(cmd) or { 'racelens', 'lsp' }
  while #command > 1 and (command[#command] == 'lsp' or command[#command] == '--stdio') do
    table.remove(command)
  end
  table.insert(command, 'record')

  local window = vim.api.nvim_get_current_win()
  vim.cmd('botright 12new')
  vim.bo.bufhidden = 'wipe'
  vim.fn.jobstart(command, { term = true, cwd = root })
  vim.cmd('normal! G')
  vim.api.nvim_set_current_win(window)
end

return M
