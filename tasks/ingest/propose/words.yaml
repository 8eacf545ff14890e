# The words of headers and cells, by what they mean. Case and accents do not count, and _ stands for a space.
# A word of five letters or more, or in Chinese, Japanese or Korean, is also found within a longer one.

# Things
machine: machine maschine maquina macchin maszyn makine maskin stroj asset equipment equip equipement equipo
  equipament ekipman anlage aggregat resource ressource recurso risorsa device gerat impianto installatie
  urzadzeni zarizeni utrustning tezgah activo ativo eqp equnr tplnr mach unit_id technischer_platz techn_platz functional_location
  poste_technique ubicacion_tecnica оборудован станок машина агрегат 设备 設備 机器 机台 機台 機械 装置 설비 دستگاه ماشین
centre: work_cent workcent work_center work_centre work_ctr workctr wc wkctr arbeitsplatz arbpl poste_de_charge poste_de_travail
  centro_de_trabajo puesto_de_trabajo centro_di_lavoro centro_de_trabalho werkplek stanowisk pracoviste is_merkezi
  рабочий_центр 工作中心 作業区
line: line assembly_line linie ligne linea linha lijn linia linija linka linje hat линия 产线 生产线 ライン 라인 خط
station: station assembly_station estacion stazione estacao poste posto stacja istasyon станци 工位
cell: cell zelle cellule celda cella celula ячейк
place: location warehouse lagerort ort standort plant werk area bereich department abteilung atelier reparto site hall цех участок 车间
order: order auftrag ordre commande orden pedido ordine commessa ordem opdracht zlecen zamowien zakazk nalog siparis is_emri
  job work_order workorder wo wonum mo po of aufnr lot batch charge lote lotto case заказ 订单 工单 注文 製造指図 오더 주문 سفارش
ticket: ticket document beleg tran txn transaction notification meldung incident event request aviso 事件
part: part teil teile piece pieza pezzo peca item artikel article articulo articolo artigo artykul material materiel
  matnr sku stock_code stock_no stock_num product produkt produit producto prodotto produto wyrob proizvod urun parca malzeme reference referencia
  издели детал номенклатур артикул 物料 产品 零件 品目 品番 製品 품목 محصول قطعه
model: model modell modele modelo modello variant модель 型号 车型 機種 모델 مدل
parent: parent ubergeordnet kopfmaterial compose padre родител 父项 親
component: component komponent composant bauteil comp_part comp_item comp_no child ingredient idnrk figlio hijo 子项 компонент 部件
subsystem: subsystem assembly assy teilsystem baugruppe sous_systeme subsistema подсистем 子系统
position: pos position posnr posicion posizione line_item order_line позици
step: step operation op oper opr opn opno seq sequence vorgang vrg arbeitsgang vornr avo schritt etape phase operacion fase
  operazione operacao operacj operace bewerking operasyon операци 工序 工程 공정 عملیات
tool: tool tooling fixture jig mould mold vorrichtung molde moule stampo оснастк 模具 金型 werkzeug outil herramienta utensile ferramenta инструмент 刀具
family: family familie famille familia famiglia rodzina setup_group rustgruppe семейств 产品族
shift: shift schicht turno ploeg zmiana smena skift vardiya смена 班次 シフト شیفت
closure: closure holiday shutdown betriebsruhe ferien feiertag fermeture conges festivo vacaciones ferie feriado 休日 假期
overtime: overtime uberstunde mehrarbeit heures_sup horas_extra straordinari overwerk nadgodzin сверхурочн 加班 残業
bom: bom bill_of_material stuckliste nomenclature lista_de_materiales distinta_base stuklijst спецификац 物料清单 部品表
stock: stock onhand on_hand inventory unrestricted bestand frei_verwendbar labst existencia inventario giacenza estoque
  voorraad zapas stok остаток 库存 在庫 재고 موجودی
purchase: purchas po_no po_num bestell einkauf ebeln achat compra acquist inkoop zakup закупк 采购 発注
supplier: supplier vendor lieferant fournisseur proveedor fornitore fornecedor leverancier dostawca поставщик 供应商 仕入先
outside: outside outsourc subcontract external extern fremd sous_trait 外协 外注
routing: routing route arbeitsplan arbeitsplane gamme ruta roteiro cicli marszrut маршрут 工艺
person: person people operator operateur operario operatore operador worker employee emp empl staff technician techniker
  user by badge mitarbeiter werker bediener pers pernr salarie empleado dipendente funcionario medewerker pracownik calisan
  сотрудник работник оператор 人 员工 作業者 작업자
setter: setter einrichter regleur ajustador attrezzista наладчик
skill: skill qualification qualifikation competenc kompetenz fahigkeit certif trade habilidad cualificacion qualifica
  kwalifikac квалификац 技能 資格
crew: crew team gang mannschaft kolonne equipe_de cuadrilla squadra brygada бригад 班组
customer: customer cust kunde client cliente klant klient musteri заказчик клиент 客户 顧客 고객

# Times
start: start started clock_in clock_on time_in login kommt begin began beginn anfang debut inicio inizio comienzo desde from von de van od dalle poczatek
  rozpocz zacatek baslangic baslama ausvn auztv начал 开始 開始 发生 発生 시작 발생 شروع
end: end ended clock_out clock_off time_out logout geht ende endruck aueru finish complet fertigstell fin fine fim final termino hasta to bis tot do alle until einde eind
  koniec zakoncz konec slut bitis closed close cloture cierre chiusura ausbs auztb окончан конец заверш 结束 終了 完成 完了 종료 완료 پایان
repair: repair restor resolv fixed resum restart recover up behob behebung reparat instandsetz reprise remise
  reparacion riparaz ripristin reparo herstel napraw usuniec oprav onarim ремонт устранен восстановл 修复 恢复 復旧 복구 تعمیر
report: report created opened raised logged gemeldet angelegt erfasst declar signal apertura abertura zgloszen заявк 报修
failure: fail failed failure fault breakdown down downtime outage stop stopped stoppage lost loss alarm error trip
  malfunct storung stoerung ausfall stillstand fehler panne arret defaillance defaut averia parada paro falla fallo
  guast fermo fermi fermat falha avaria paragem quebra storing stilstand awari przestoj postoj poruch prostoj stopp
  haveri ariza durus простой простоя простои отказ авари поломк 故障 停机 停機 停止 고장 정지 خرابی توقف
date: date datum fecha data tarih dat dt дата 日期 日付 年月日 일자 날짜 تاریخ
time: time timestamp datetime ts zeit uhrzeit zeitpunkt heure hora horario ora orario tijd czas godzina cas tid saat
  saati zaman temps tiempo tempo время 时间 時間 時刻 시간 시각 زمان ساعت
year: year yr yyyy y jahr annee ano anno jaar rok yil год 年 سال
month: month mm m monat mois mes mese maand miesiac mesic ay месяц 月 ماه
day: day dd d tag jour dia giorno dag dzien den gun день 日 روز
weekdays: days weekday dayofweek day_of_week dow wochentag tage jours dias giorni dagen dni дни 星期 曜日
period: period periode periodo week woche kw semaine semana settimana период 周期
length: duration dur length elapsed span dauer duree duracion durata duracao duur trwania trvani doba varaktighet sure
  suresi auszt длительност продолжительност 时长 工时 工数 مدت
due: due deadline promis deliver ship need required requested termin liefer fallig eckend echeance livraison delai
  entrega vencimiento prazo consegna scadenza lever dostaw dodani isporuk teslim срок отгрузк 交期 交货 納期 납기 تحویل
receipt: receipt arriv eta wareneingang ankunft reception recepcion llegada ontvangst поступлен 到货 入荷
lead: lead lead_time leadtime lieferzeit wiederbeschaffung plifz delai_d_appro levertijd 提前期
release: release earliest available freigabe fruhest eckstart lancement liberacion rilascio liberacao запуск 下达
plan: plan planned sched scheduled target estimated est standard std soll geplant vorgabe prevu previst plano план 计划 标准 予定 標準
actual: actual act ist reel real effettiv факт 实际 実績
setup: setup set_up changeover rust rusten rustzeit ruest reglage preparacion preparacao attrezz omstel przezbroj
  hazirlik наладк 换型 准备 段取
run: run runtime process processing machining bearbeitung lavorazione 加工
each: each pc ea cycle stuckzeit zyklus takt te unitaire ciclo unitario jednostk штучн 节拍
total: total gesamt totale totaal всего 合计
wait: wait queue liegezeit warte attente espera attesa ожидан 等待
mtbf: mtbf mttf between_failures наработка
mttr: mttr to_repair
operating: operating betrieb fonctionnement funcionamiento 运行 稼働

# Figures
quantity: qty quantity qnty units pcs pieces count amount demand volume menge anzahl stuck stk bedarf quantite qte
  cantidad unidades quantita qta quantidade qtd qtde aantal ilosc mnozstvi kolicin antal adet miktar количеств кол_во 数量 個数 수량 تعداد
reserve: reserved allocated safety reorder minimum maximum mindest sicherheit meldebestand reserviert
open: open still_to_be_delivered to_be_delivered outstanding remaining balance offen restmenge reste pendiente residu 未交
done: done good received confirmed produced yield gutmenge ruckgemeld realise producid prodott выполнен 良品
scrap: scrap reject ausschuss rebut scart refugo брак 不良
cost: cost price kosten preis cout prix costo coste precio prezzo custo preco prijs koszt cena maliyet fiyat стоимост цена 成本 价格 単価 هزینه
late: late lateness tardiness penalty verzug verspat retard retraso ritardo atraso штраф 延期
early: early earliness
priority: priority prio priorit priorid prioryt oncelik urgency приоритет 优先 優先 우선 اولویت
weight: weight gewicht poids peso masa waga agirlik вес масса 重量 وزن
reliability: reliability zuverlassig fiabilit fiabilidad affidabil confiabil надежност 可靠
attention: attention attendance crew_size manning bedienung
capacity: capacit kapazitat capacidad вместимост 容量
transfer: transfer send_ahead weitergabe
split: split
measure: pressure druck pression presion temperature temperatur voltage vibration torque speed humidity bar psi kpa mpa
  kw kwh rpm hz kg percent pct
unit: unit uom einheit unite unidad unita 单位

# What a column says of its thing
id: id no nr num number nummer numero code codigo codice kod kodu key tag_no ref n номер код 编号 编码 番号 コード 번호 کد شماره
name: name nom nombre nome naam nazwa nazev adi наименован название 名称 名 نام
text: description desc text comment note remark beschreibung bezeichnung kurztext bemerkung libelle descri
  omschrijving opis aciklama описан 描述 现象 备注
type: type typ art kind category class kategorie tipo categoria soort rodzaj tur тип вид 类型 类别 種別 区分 نوع
state: state status zustand etat statut estado stato stan durum состояни статус 状态 状態 상태 وضعیت
reason: reason cause grund ursache motif motivo causa causale reden oorzaak przyczyn pricina orsak neden причин 原因 理由 علت
filler: at on of_the the in per for am um der des du la le di del della da das dos en

# Only in cells
corrective: cm em corrective correct corret korrektiv curati emergency unplanned unscheduled ungeplant reactive
  no_planificad non_planifi внеплан
planned: pm preventive prevent inspection inspekt wartung pause break lunch cleaning reinigung nettoyage limpieza
  pulizia limpeza meeting idle standby
running: running working producing production produktion active ok auto execute marche marcha betrieb работа 运行 稼働
cancelled: cancel can void storn annul anulad geannul iptal отмен 取消
finished: closed complete finished shipped delivered done teco clsd erledigt abgeschlossen geliefert termine cerrad chius
  fechad concluid закрыт 完成 完了
high: high urgent rush a hoch dringend eilig haute alta alto hoog wysoki yuksek высок срочн 高 紧急
medium: medium normal b mittel moyenne media medio sredni orta средн 中
