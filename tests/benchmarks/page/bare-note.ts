import { observable, runInAction } from "mobx";

/** The floor for an entity: the same observable fields, with no library behind them. */
class BareNote {
  id = "";
  @observable accessor folderId = "";
  @observable accessor title = "";
  @observable accessor body = "";
  @observable accessor tags = [];
  @observable accessor isPinned = false;
  @observable accessor position = 0;
  @observable accessor updatedAt = "";

  constructor(data) {
    this.id = data.id;
    this.folderId = data.folderId;
    this.title = data.title;
    this.body = data.body;
    this.tags = data.tags;
    this.isPinned = data.isPinned;
    this.position = data.position;
    this.updatedAt = data.updatedAt;
  }
}

export const buildBareNotes = (records) => runInAction(() => records.map((record) => new BareNote(record)));
