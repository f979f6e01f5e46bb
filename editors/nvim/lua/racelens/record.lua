--- :Racelens record and :Racelens explore. The server notices the new traces by itself, and says how it went.
local launch = require('racelens.launch')
local server = require('racelens.server')
local status = require('racelens.status')

local M = {}

--- Saves the modified files below `root`.
---@param root string
---@return boolean saved
local function save(root)
  for _, buffer in ipairs(vim.api.nvim_list_bufs()) do
    local name = vim.api.nvim_buf_get_name(buffer)
    local inside = vim.fs.relpath(root, name) or vim.fs.relpath(vim.fn.resolve(root), vim.fn.resolve(name))
    if vim.bo[buffer].modified and vim.bo[buffer].buftype == '' and name ~= '' and inside then
      local _, problem = pcall(vim.api.nvim_buf_call, buffer, function()
        vim.cmd('silent update')
      end)
      if vim.api.nvim_get_option_value('modified', { buf = buffer }) then
        server.notify(('nothing was run, because %s could not be saved. %s'):format(inside, problem or ''))
        return false
      end
    end
  end
  return true
end

---@param known racelens.Status
---@return boolean
local function is_recording(known)
  return (known.recording or {}).state == 'running'
end

---@param client vim.lsp.Client
---@param root string
---@param explore boolean?
local function record(client, root, explore)
  local folder = vim.uri_from_fname(root)
  local arguments = explore and { 'run', '--explore' } or { 'record' }
  vim.list_extend(arguments, { '--outcome', '.racelens/.outcome.json' })
  local has_started = launch.run(explore and 'explore' or 'record', arguments, root, function(code)
    -- Waiting for the start to show tells this recording's result from the one before.
    status.when(client, is_recording, function()
      client:notify('racelens/recording', { folder = folder, state = 'ended', exitCode = code })
      status.when(client, function(known)
        return known.state == 'idle' and not is_recording(known)
      end, status.tell)
    end)
  end)
  if has_started then
    client:notify('racelens/recording', { folder = folder, state = 'started', explore = explore })
  end
end

--- Has `racelens init` write the command, and records.
---@param client vim.lsp.Client
---@param root string
---@param explore boolean?
local function set_up(client, root, explore)
  local settings = vim.fs.joinpath(root, 'racelens.toml')
  local came_with_workspace = #vim.fn.getftype(settings) > 0
  local result = vim.system(launch.command({ 'init', '--add' }), { cwd = root, text = true }):wait()
  if result.code ~= 0 then
    return server.notify((vim.trim(result.stderr or ''):gsub('^error: ', '')))
  elseif not came_with_workspace then
    launch.trust(settings)
  end
  record(client, root, explore)
end

--- Saves, and runs the `record` command of racelens.toml. Offers to write one if there is none.
---@param client vim.lsp.Client
---@param folder string? The client's root by default
---@param explore boolean? Run the program several more times, to find the races that one run hides
function M.run(client, folder, explore)
  local root = folder or client.root_dir or vim.fn.getcwd()
  if not save(root) then
    return
  end
  status.when(client, function(known)
    return #known.folders > 0 or known.state == 'idle'
  end, function(known)
    for _, it in ipairs(known.folders) do
      if vim.fn.resolve(vim.uri_to_fname(it.uri)) == vim.fn.resolve(root) then
        if explore and not it.canExplore then
          return server.notify('exploring works only for C and C++ programs')
        elseif it.canRecord then
          return record(client, root, explore)
        end
      end
    end
    local yes = 'Yes: run `racelens init`, then build the project and run its tests'
    local prompt = ('Set up recording in %s?'):format(vim.fn.fnamemodify(root, ':~'))
    vim.ui.select({ yes, 'No' }, { prompt = prompt }, function(choice)
      if choice == yes then
        set_up(client, root, explore)
      end
    end)
  end)
end

return M
